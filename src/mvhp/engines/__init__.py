"""What a sample says under a model. No engine knows which parts exist."""
