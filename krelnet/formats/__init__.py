"""Read and write networks. A reader hands back the tables of schema.py, and `read` makes them an instance.

Other packages may use `read`, `write`, `reading`, `writing`, `side_table`, `devices`, `inspection`,
`hazards.events`, `objects`, `families`, `instance_text`,
`syntax.source`, `syntax.values` and `gis.geometry`.
"""

from krelnet.formats.reading import read
from krelnet.formats.writing import write

__all__ = ["read", "write"]
