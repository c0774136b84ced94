"""Translates whole files and folders. The formats are in `treemt.data.documents`."""
