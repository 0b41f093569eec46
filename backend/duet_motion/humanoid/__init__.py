"""Any humanoid skeleton to ours: which bone is which joint, and how its rest pose differs."""
