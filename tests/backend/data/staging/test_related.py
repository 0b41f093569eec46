import numpy as np
import pytest

from duet_motion.data.clips import Annotation, Clip, Phrase, world_paths
from duet_motion.data.staging import corpus, relations
from duet_motion.motion import features as ft

SHARE = np.linspace(0, 1, 60)
STILL = np.zeros(60)
TRUE = {
    # Each character's x, y and heading. At heading 0 a character faces -Y.
    "toward": ((STILL, -2 * SHARE, STILL), (STILL, STILL - 3, STILL + np.pi / 2)),
    "away": ((STILL, -2 * SHARE, STILL), (STILL, STILL + 1, STILL)),
    "around": ((np.cos(6 * SHARE), np.sin(6 * SHARE), 6 * SHARE + np.pi), (STILL, STILL, STILL)),
    "behind": ((STILL, -2 * SHARE, STILL), (STILL, -2 * SHARE - 1.5, STILL)),
    "beside": ((STILL, -2 * SHARE, STILL), (STILL + 1, -2 * SHARE, STILL)),
    "facing": ((STILL, STILL, STILL), (STILL, STILL - 1, STILL + np.pi)),
}
IMPLIED = {"toward": {"facing"}, "behind": {"toward", "facing"}}


@pytest.mark.parametrize("relation", TRUE)
def test_a_relation_holds_only_where_it_is_true(relation):
    values = np.array(TRUE[relation])
    paths = ft.Paths(values[:, :2].swapaxes(1, 2), values[:, 2])
    assert {each for each in TRUE if relations.holds(each, paths, 0)} == {relation} | IMPLIED.get(relation, set())


def test_paired_solo_takes_keep_their_relation_once_saved_as_features(database, monkeypatch):
    solo = []
    for name, text in {"20_04": "walks", "21_05": "strolls", "18_08": "listens", "19_08": "talks"}.items():
        features = database.footage.cut(name)[:, :40]
        solo.append(Clip(name, features, [Annotation((Phrase(0, features.shape[1], (text,)),), "human")]))
    monkeypatch.setitem(vars(database.footage), "solo", solo)
    made = list(corpus.clips(database, scale=0.01, only=["related"]))
    assert {"toward", "away", "behind", "beside", "facing"} <= {
        p.relation for c in made for p in c.annotations[0].phrases
    }
    for clip in made:
        paths = world_paths(clip.features)
        assert np.linalg.norm(paths.position[0] - paths.position[1], axis=-1).min() > 0.6
        assert all(relations.holds(each.relation, paths, each.character) for each in clip.annotations[0].phrases)
