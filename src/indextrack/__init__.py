"""Find out which method follows an index best on your data, after real fees."""
