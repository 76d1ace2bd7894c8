"""What the learners share: episodes, features, the network and validation."""
