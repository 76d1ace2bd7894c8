"""Tables, significance, figures and pages."""
