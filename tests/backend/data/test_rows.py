import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from duet_motion.data import clips as clip_files
from duet_motion.data import editing, wording
from duet_motion.data.sampling import guesses, handedness
from duet_motion.data.sampling.dataset import Excerpt, datasets_of
from duet_motion.data.sampling.phrase_batches import PhraseBatches
from duet_motion.data.sampling.rows import RowSampler
from duet_motion.errors import DuetError
from duet_motion.motion import features as ft
from duet_motion.motion import rotations as rot
from duet_motion.motion.touches import Touch
from duet_motion.networks.general import inputs, interaction
from duet_motion.networks.general.inputs import TimedPhrase
from tests.backend import general_toys as toys


@pytest.fixture(scope="module")
def samplers():
    return [RowSampler(dataset, toys.encode) for dataset in datasets_of(toys.clips(), {"solo": 1, "pair": 1})]


@given(seed=st.integers(0, 2**32))
def test_a_batch_is_whole_and_its_guide_meets_every_known_part(samplers, seed):
    batch = PhraseBatches([each.dataset for each in samplers], toys.encode, 240).draw(np.random.default_rng(seed))
    assert all(np.isfinite(values).all() for name, values in batch.items() if name != "guide")
    known = batch["hints"][..., inputs.KNOWN].astype(bool)[..., ft.PART_OF_CHANNEL]
    np.testing.assert_allclose(batch["guide"][known], batch["features"][known], atol=1e-3)
    assert batch["spans"].sum(-1).max() < 1.001
    assert (batch["meeting"][..., interaction.PAIRED] != batch["alone"]).all()


@given(seed=st.integers(0, 2**32))
def test_strangers_are_a_pair_who_keep_apart(samplers, seed):
    batch = PhraseBatches([samplers[0].dataset], toys.encode, 240, strangers=1).draw(np.random.default_rng(seed))
    assert batch["meeting"][..., interaction.PAIRED].all() and np.isfinite(batch["features"]).all()
    apart = np.linalg.norm(ft.expand(batch["features"][..., ft.OFFSET]), axis=-1)
    np.testing.assert_allclose(apart[::2], apart[1::2], atol=1e-3)
    assert apart.min() > 0.8


def test_one_of_a_pair_keeps_its_own_motion_and_phrases():
    pair = toys.clip(2, 90, 0)
    phrases = (clip_files.Phrase(0, 50, ("waves",), 0), clip_files.Phrase(10, 90, ("bows",), 1, "facing"))
    pair.annotations = [clip_files.Annotation(phrases, "pair")]
    second = pair.only(1)
    assert second.annotations[0].phrases == (clip_files.Phrase(10, 90, ("bows",)),)
    np.testing.assert_array_equal(second.features[..., ft.ROTATIONS], pair.features[1:, :, ft.ROTATIONS])
    assert pair.features[..., ft.RELATION].any() and not second.features[..., ft.RELATION].any()


@pytest.mark.parametrize(("text", "least", "most"), [("waves", 0.85, 1), ("waves the left hand", 0.4, 0.6)])
def test_the_right_hand_mostly_leads_unless_the_words_name_a_side(text, least, most):
    clip, rng = toys.clip(1, 60, 0), np.random.default_rng(0)
    clip.features[..., ft.EFFECTORS] = 0
    clip.features[..., ft.EFFECTORS.start + 2] = 0.8
    excerpt = Excerpt(clip, clip_files.Annotation((clip_files.Phrase(0, 60, (text,)),), "solo"))
    assert least <= np.mean([handedness.mirrored(excerpt, bool(toss % 2), rng) for toss in range(200)]) <= most


def test_one_who_has_no_phrase_rests():
    busy, still = toys.clip(1, 90, 0), toys.clip(1, 90, 1)
    still.features[:], still.features[..., ft.PATH] = still.features[:, :1], 0
    still.features[..., ft.HEIGHT], busy.features[..., ft.VELOCITY] = 0.9, 1
    sampler, rng = RowSampler(datasets_of([busy, still], {"solo": 1})[0], toys.encode), np.random.default_rng(0)
    pairs = [sampler.strangers(40, False, rng) for _ in range(40)]
    wordless = [pair.features[0] for pair in pairs if not len(pair.phrases[0][0].words)]
    assert wordless and np.abs(np.stack(wordless)[..., ft.PATH]).max() < 1e-3


@given(seed=st.integers(0, 2**32))
def test_taking_headings_from_keys_leaves_the_motion_as_it_was(seed):
    features = toys.clip(2, 40, seed).features
    keyed = np.zeros((2, 40), bool)
    keyed[:, np.random.default_rng(seed).choice(np.arange(0, 40, 3), 3)] = True
    changed = features.copy()
    editing.head_as_keyed(changed, keyed)
    (before, _), (after, paths) = (
        (ft.decode(f, p), p) for f in (features, changed) for p in [clip_files.world_paths(f)]
    )
    yaw = before[0].heading()[0] - after[0].heading()[0]
    for old, new, heading, flags in zip(before, after, paths.heading, keyed, strict=True):
        np.testing.assert_allclose(new.moved(yaw).joints(), old.joints(), atol=2e-3)
        np.testing.assert_allclose(rot.wrapped(new.heading() - heading)[flags], 0, atol=1e-3)


def test_a_mirrored_row_has_mirrored_words_and_touches(samplers):
    solo, pair = toys.clip(1, 44, 0), toys.clip(2, 44, 0)
    played = samplers[0].play(Excerpt(solo, solo.annotations[0]), 40, True, np.random.default_rng(0))
    np.testing.assert_array_equal(played.phrases[0][0].words, toys.encode("sways to the right"))
    played = samplers[1].play(Excerpt(pair, pair.annotations[0]), 40, True, np.random.default_rng(0))
    assert [touch.effector for touch in played.touches] == ["left_hand"]
    pair.handed = True
    played = samplers[1].play(Excerpt(pair, pair.annotations[0]), 40, True, np.random.default_rng(0))
    assert [touch.effector for touch in played.touches] == ["right_hand"]


def test_the_blend_between_two_excerpts_is_left_out_of_the_loss(samplers):
    row = samplers[0].double(80, np.random.default_rng(1))
    seam = round(row.phrases[0][0].stop)
    assert not row.weights[seam - 2 : seam + 2].any()
    assert row.weights[[0, -1], 0].all()


def test_a_share_for_an_origin_that_no_clip_has_is_refused():
    with pytest.raises(DuetError, match=r'"sole".*Did you mean "solo"'):
        datasets_of(toys.clips(), {"sole": 1})


@pytest.mark.parametrize(
    ("phrase", "mirror"),
    [
        ("stands upright and raises the left arm", "stands upright and raises the right arm"),
        ("turns counter-clockwise, then clockwise", "turns clockwise, then counterclockwise"),
        ("steps right and gets right back up", "steps left and gets right back up"),
    ],
)
def test_captions_are_mirrored_by_whole_words(phrase, mirror):
    assert wording.mirrored(phrase) == mirror


def test_only_a_subject_that_says_nothing_is_dropped():
    assert wording.as_phrase("A person is walking  forward.") == "walking forward"
    assert wording.as_phrase("a drunk man staggers") == "a drunk man staggers"


def readings(touches):
    phrases = [[TimedPhrase(np.zeros((0, 384)), 10, 90, True)]] * 2
    return [guesses.as_read(touches, phrases, np.random.default_rng(seed)) for seed in range(60)]


def test_a_single_touch_is_read_on_its_own_part_over_its_phrase():
    found = {touch for each in readings([Touch(1, "right_hand", (40, 50), "rest", 0, "right_arm")]) for touch in each}
    assert found == {Touch(1, "right_hand", (10, 90), "rest", 0, f"{side}_arm") for side in ("left", "right")}


def test_a_clasp_and_a_blow_are_never_guessed():
    clasp, blow = (
        Touch(0, "right_hand", (10, 90), "grip", 1, "right_hand"),
        Touch(0, "left_hand", (10, 90), "strike", 1, "face"),
    )
    assert set(readings([clasp, blow])) == {(clasp, blow)}


def test_the_grips_of_a_hold_are_read_rightly_or_guessed():
    hold = [
        Touch(who, f"{side}_hand", (10, 90), "rest", 1 - who, "back") for who in (0, 1) for side in ("left", "right")
    ]
    found = readings(hold)
    assert tuple(hold) in found and tuple(hold[:2]) in found
    assert any({touch.on for touch in each} == {"left_hip", "right_hip"} for each in found)
