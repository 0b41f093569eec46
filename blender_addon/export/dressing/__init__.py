"""What a render shows on a character, as skinned meshes that an engine can play. Start at `outfit.Outfit`."""
