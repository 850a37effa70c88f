"""The disk: sources, names, claims, publishing and deleting. It never sees a sample.

Nothing outside this folder replaces or deletes a file. `replacing` says when that is allowed, and
`operation` does it.
"""
