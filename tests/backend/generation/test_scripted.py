from dataclasses import replace

import numpy as np
import pytest

from duet_motion import generate as generate_default
from duet_motion import generate_request
from duet_motion.contact.blows import find_blows
from duet_motion.generation import pipeline
from duet_motion.generation.catalog import Manifest
from duet_motion.generation.constraints import answering, touching
from duet_motion.generation.model import Model
from duet_motion.generation.request import Request
from duet_motion.generation.scripted import timeline
from duet_motion.generation.scripted.method import GeneralMethod
from duet_motion.language.script import Beat, BeatTouch, Role, Script, Traits
from duet_motion.motion.touches import Touch
from duet_motion.planning import timing
from tests.backend import general_toys as toys

SCRIPT = Script(
    (
        Beat(0.25, (Role("walks up", "toward"), Role())),
        Beat(0.75, (Role("pats the other"), Role("laughs")), (BeatTouch(0, "right_hand", "back", "rest"),), (1,)),
    ),
    warnings=("Nobody can fly.",),
)


def laid_out(seconds, begins, frames, count=2):
    plan = timing.as_written(SCRIPT, seconds, [""] * count, [True] * count)
    return timeline.laid_out(plan, toys.encode, begins, frames, count == 2)


def test_beats_share_out_the_block():
    phrases, meeting = laid_out(8.0, 1.0, 200)
    assert [(p.start, p.stop, len(p.words), p.relation) for p in phrases[0]] == [
        (20, 60, 2, "toward"),
        (60, 180, 3, ""),
    ]
    assert [len(phrase.words) for phrase in phrases[1]] == [0, 1]
    assert [(touch.frames, touch.partner) for touch in meeting.untimed] == [((60, 180), 1)]
    assert [(look.character, look.partner) for look in meeting.looks] == [(1, 0)]


def test_a_later_window_of_a_long_block_gets_only_its_own_beat_with_no_clock():
    phrases, meeting = laid_out(60.0, -30.0, 400, 1)
    assert [(len(phrase.words), phrase.clocked) for phrase in phrases[0]] == [(3, False)]
    assert not meeting.untimed


@pytest.fixture(scope="module")
def model():
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    method = GeneralMethod(toys.SHAPE)
    network, features = method.inference_network(), toys.clip(2, 60, 0).features.reshape(-1, 186)
    for parameter in network.requires_grad_(False).parameters():
        parameter += 0.05 * torch.randn_like(parameter)
    manifest = Manifest(1, "toy", "", 4, 3, 2.0, (), toys.SHAPE)
    model = Model(manifest, method, features.mean(0), features.std(0) + 0.01)
    model.denoise = lambda *arrays: network(*map(torch.from_numpy, arrays)).numpy()
    model.encode, model.describe = toys.encode, lambda phrase: Traits()
    model.read = lambda prompt: SCRIPT if prompt == "pat" else Script((Beat(roles=(Role(prompt), Role(prompt))),))
    return model


def generate(model, prompt, characters=(0, 1), segment=(), **fields):
    segments = [{"prompt": prompt, "seconds": 2, "characters": characters} | dict(segment)]
    return pipeline.generate_take(Request.from_dict({"segments": segments, "cleanup": False, **fields}), model)


@pytest.mark.parametrize("characters", [(0,), (0, 1)])
def test_the_words_reach_the_network(model, characters):
    first, again, other = (generate(model, prompt, characters) for prompt in ("pat", "pat", "hop about"))
    assert first.poses.shape == (len(characters), 60, 165)
    assert first.warnings[0] == "Nobody can fly."
    np.testing.assert_array_equal(first.poses, again.poses)
    assert np.abs(first.poses - other.poses).max() > 1e-3


def test_keys_are_met_with_no_prompt(model):
    source = generate(model, "hop about")
    keys = [{"character": 1, "frame": 30, "pose": source.poses[0, 9].tolist(), "trans": source.trans[0, 9].tolist()}]
    np.testing.assert_allclose(generate(model, "", keys=keys).joints[1, 30], source.joints[0, 9], atol=1e-4)


def test_a_directed_touch_overrules_the_one_that_was_read():
    _, read = laid_out(8.0, 0.0, 160)
    same, other = (Touch(0, hand, (90, 120), "grip", 1, "left_arm") for hand in ("right_hand", "left_hand"))
    assert not timeline.directed(read, [same], [], 30).untimed
    meeting = timeline.directed(read, [other], [], 30)
    assert (meeting.untimed, [touch.frames for touch in meeting.touches]) == (read.untimed, [(60, 80)])


def test_a_script_is_played_in_place_of_the_prompt(model):
    overruled = generate(model, "hop about", segment={"script": SCRIPT.to_json()})
    np.testing.assert_array_equal(overruled.poses, generate(model, "pat").poses)


@pytest.mark.parametrize("name", ["energy", "spacing"])
def test_energy_and_spacing_reach_the_network(model, name):
    less, more = (generate(model, "hop about", segment={name: value}) for value in (0.6, 1.8))
    assert np.abs(less.poses - more.poses).max() > 1e-3


def test_a_touch_that_the_script_names_is_in_the_take_and_within_its_beat():
    touches = generate_request({"segments": [{"prompt": "", "seconds": 6, "script": SCRIPT.to_json()}]}).touches
    pat = next(touch for touch in touches if (touch.character, touch.effector, touch.on) == (0, "right_hand", "back"))
    assert 45 <= pat.frames[0] < pat.frames[1] <= 180


def test_only_a_named_touch_that_never_happens_gets_a_set_time():
    bodies = generate_default("two people shake hands", seconds=6).bodies()
    clasp = Touch(0, "right_hand", (0, 180), "grip", 1, "right_hand")
    kick = Touch(1, "left_foot", (80, 400), "strike", 0, "head")
    begun = replace(kick, frames=(-10, 50))
    assert touching.insisted([clasp, kick, begun], bodies, 30) == {kick: replace(kick, frames=(125, 126))}


def test_a_guessed_grip_is_not_forced_on_a_hold():
    grip = Touch(0, "right_hand", (0, 180), "grip", 1, "left_shin")
    for prompt, forced in (("they hug", False), ("they wave at each other", True)):
        assert bool(touching.insisted([grip], generate_default(prompt, seconds=6).bodies(), 30)) == forced


@pytest.fixture(scope="module")
def puncher(tmp_path_factory):
    """The file of a take in which A punches, and A's blows."""
    take, path = (
        generate_default("one punches the other in the face", seconds=4),
        tmp_path_factory.mktemp("kept") / "a.npz",
    )
    take.save(path)
    blows = find_blows(take.bodies()[0], take.fps)
    assert blows
    return str(path), blows


def reaction(model, puncher, *roles, **fields):
    script = Script((Beat(roles=roles),), solo=fields.pop("solo", False)).to_json()
    kept = {"character": 0, "take": puncher[0]}
    return generate(model, "", segment={"seconds": 4, "script": script}, react_to=kept, **fields)


@pytest.mark.parametrize(("phrase", "lands"), [("", True), ("ducks", False)])
def test_a_reactor_stands_in_range_of_a_kept_blow_and_takes_it_unless_told_otherwise(model, puncher, phrase, lands):
    take, blow = reaction(model, puncher, Role("punches"), Role(phrase)), puncher[1][0]
    assert (blow.frame in [touch.frames[0] for touch in take.touches if touch.kind == "strike"]) == lands
    if not lands:
        assert np.linalg.norm(take.joints[1, blow.frame - 6, 0, :2] - blow.point[:2]) < 0.2


def test_a_prompt_about_one_person_is_about_the_reactor(model, puncher):
    alone = reaction(model, puncher, Role("ducks"), Role(), solo=True)
    np.testing.assert_array_equal(alone.poses, reaction(model, puncher, Role(), Role("ducks")).poses)


def test_a_named_strike_is_timed_by_the_kept_blows():
    blow, offer = (
        Touch(0, "left_hand", (30, 31), "strike", 1, "face"),
        Touch(0, "right_hand", (50, 80), "grip", 1, "right_hand"),
    )
    named, pat = (
        Touch(0, "right_hand", (0, 90), "strike", 1, "chest"),
        Touch(1, "left_hand", (0, 90), "rest", 0, "back"),
    )
    assert answering.answered([blow, offer], [named, pat], has_phrase=True) == ([blow], [pat])
