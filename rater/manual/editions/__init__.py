"""A manual's editions: where they are declared, which is in force, and how they are merged.

An *edition* is one version of a manual. It holds only what differs from the edition that it
`extends`. Each edition in such a chain is a *layer* of the newest.

- `folder` finds a manual's folder and reads the editions that its rule files declare.
- `files` reads the folder's files, and no others.
- `calendar` chooses the edition that is in force on a day.
- `layers` merges a chain of editions into one set of declarations.
"""
