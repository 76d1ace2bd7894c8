"""Writing blocks and tables as HTML, PNG, CSV, Markdown and LaTeX. Nothing here knows what they mean."""
