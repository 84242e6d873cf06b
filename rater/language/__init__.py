"""The front end of the rule language: from the text of a `.rater` file to its syntax tree.

`parse` is the way in. It keeps parsed files in the cache, and otherwise calls `build`, which runs
Lark. `transform` turns Lark's tree into the classes of `syntax`, and `diagnose` words its errors.
`source` has the places and problems that every later stage reports with.

Nothing here knows what a name stands for. That is the work of `rater.manual`.
"""
