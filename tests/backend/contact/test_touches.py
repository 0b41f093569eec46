from duet_motion.contact.touches import EFFECTORS, PARTS, Look, Touch, other_side


def test_every_part_has_a_mirror_image():
    for names in (EFFECTORS, PARTS):
        assert sorted(map(other_side, names)) == sorted(names)


def test_mirroring_exchanges_sides_and_reflects_points():
    touch = Touch(0, "right_hand", (3, 9), "grip", partner=1, on="left_forearm")
    assert touch.mirrored() == Touch(0, "left_hand", (3, 9), "grip", partner=1, on="right_forearm")
    assert Touch(1, "pelvis", (0, 5), position=(1, 2, 0.4)).mirrored().position == (-1, 2, 0.4)
    assert Look(0, (0, 5), position=(1, 2, 3)).mirrored().position == (-1, 2, 3)


def test_swapping_exchanges_the_characters():
    assert Touch(0, "head", (0, 5), partner=1, on="chest").swapped() == Touch(1, "head", (0, 5), partner=0, on="chest")
    assert Look(1, (0, 5), position=(0, 0, 1)).swapped() == Look(0, (0, 5), position=(0, 0, 1))
