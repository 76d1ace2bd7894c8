"""What `data=` chooses: each source is a class whose `load` gives a Market."""
