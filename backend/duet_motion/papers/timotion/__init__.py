"""TIMotion: two characters' frames interleaved in one causal sequence."""
