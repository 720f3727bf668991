"""Read and write networks. A reader turns a `Source` into a `Draft`, and `read` makes that an instance.

Others use `read`, `write`, `families`, `inspection`, `instance_format`, `writing`, `syntax.source` and
`syntax.values`.
"""

from krelnet.formats.reading import read
from krelnet.formats.writing import write

__all__ = ["read", "write"]
