"""A Table as people read it: text, a workbook, a map layer, a page or a picture.

Others use `writing`, `pictures.plan`, `pictures.hazard`,
`pictures.charts`, `pictures.drawing` and `pictures.risk`. `Table` reaches `text`,
`notebook` and `writing` by name.
"""
