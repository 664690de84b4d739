"""Theory: the fluid and diffusion models of He (2015), exact models, and a refined one."""
