"""Motion Mamba: latent diffusion of one person's motion."""
