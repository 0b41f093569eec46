"""Work that runs from the scene's direction to its keys: Generate, Live and Import Motion. Start at `job.Job`."""
