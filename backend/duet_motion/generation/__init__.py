"""Request to take: text, sampler, constraints, timeline and engines. Needs no torch."""
