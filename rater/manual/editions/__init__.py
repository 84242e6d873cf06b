"""A manual's editions: where they are declared, which is in force, and how they are merged.

An *edition* is one version of a manual. It holds only what differs from the edition that it
`extends`. Each edition in such a chain is a *layer* of the newest.

- `folder` finds a manual's folder and reads the editions that its rule files declare.
- `files` reads the folder's files, and no others.
- `dating` says when each edition starts, and `calendar` chooses the one that is in force on a day.
- `lineage` lists an edition's layers, by following `extends` and `keeping`.
- `layers` merges those into one set of declarations, to which `for_rules` adds the edition's `for`.

The package `programs` builds on these, to choose an edition for each policy.
"""
