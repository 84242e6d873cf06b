"""Keeps checked manuals in the cache on disk, so that loading one again does no work twice.

Checking a manual of 50,000 rows takes seconds, and taking its plan from the cache takes
milliseconds. The cache has an entry for each *plan*, which is one checked edition, and one for each
table. Editions therefore share their tables, and an edit to a rule reads no table again.

- `plans` finds and stores plans, and says what their keys cover. `manual.check` calls it.
- `tables` finds and stores tables, and `reuse` lets the type checker take them from there.
- `packed_table` is a table that is unpacked only when its rows are first needed.
- `kept` is a value in the cache, with whatever is made from it, such as a plan's op graph.
- `packing` turns objects into bytes, and `unpacking` turns them back.

No entry can be stale, because everything that it follows from is either in its key or is looked at
again before it is used:

    Rater's source and grammar, Python, the libraries   in every key: `storage.CODE_VERSION`
    rule files, and the folders that `extends` finds    read at every load, and hashed into the key
    tables, workbooks and files of examples             listed in the entry, and hashed again

The last row holds for any file that is read through `editions.files.Files`, which records it. So no
part of checking may reach the disk in another way.
"""
