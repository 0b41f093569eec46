"""From the scene's prompts, blocks, pins and guides to a request."""
