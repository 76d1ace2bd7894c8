"""The results folder, its stored records, and the fingerprints that say whether they are current."""
