"""Questions that take many solves, or one solve read backwards. Each study returns a Table.

Others use `risk`, `risk_view`, `hazard`, `plan`, `plan_view`,
`importance`, `cuts`, `sweep`, `pairs`, `compare`, `columns`,
`execution.study` and `execution.cluster`.
"""
