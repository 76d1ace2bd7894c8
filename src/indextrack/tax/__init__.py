"""What tax a sale costs. This package knows no market and no weights."""
