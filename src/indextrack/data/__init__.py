"""Where a Market comes from: sources, readers of files, downloads, and checks on what they give."""
