"""DualFlow: rectified flow led by text, music and retrieved takes."""
