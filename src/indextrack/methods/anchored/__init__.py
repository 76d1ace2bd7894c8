"""The learners that start from another method, their anchor. They are kept working, and get no new features."""
