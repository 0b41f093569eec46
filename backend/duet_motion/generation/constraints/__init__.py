"""Keys, kept frames and waypoints: how they are gathered, checked, shown to the network and met exactly."""
