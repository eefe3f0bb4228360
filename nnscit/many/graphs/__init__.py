"""From a causal graph to the independencies that it implies.

`reading` turns each form that users have into a `diagram`, with `dagitty` for that program's text,
and `implied` lists what to test.
"""
