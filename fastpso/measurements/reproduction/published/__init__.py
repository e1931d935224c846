"""The published figures and the settings behind them: a TOML file for each study.

A file has a `title`, `notes`, named `methods` and `problems`, and `tables`. A table has `columns`,
each the label of a method, and `rows`. A row has a `problem`, or several to pool, and under the
name of each statistic a figure for each column, as text so that its printed precision is kept:

    "1.5e-3"   as published           "1.5 (0.2)"  with its standard deviation
    ">95"      a published bound      "?"          measured, with nothing to compare
    ""         left out

Settings may stand under `defaults`, in a problem, in a table or in a row; the later wins. They are
the fields of `studies.ProblemSpec` and `studies.RunSpec`, and also:

    runs       the published number of runs
    shift      false keeps a problem from being shifted for the methods marked `origin_bias`
    slow       true leaves it out of a quick study
    versus     the label of the method that `wins` counts against

A method has the `name` and parameters of `fastpso.methods`, and may have `particles`,
`speed_limit` (vmax in the problem's units) and `origin_bias`. Or it has `best_of`, a list of
labels, and stands for the best of one run of each.
"""
