"""Writing and reading METS with PREMIS, as streams. docs/aip.md describes the documents.

The writers fill string templates, which is many times faster than building a tree. All text passes
through `markup`, and a user's XML arrives already parsed and serialized.
"""
