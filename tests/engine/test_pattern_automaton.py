"""The automaton of a `pattern`, against Python's regular expressions."""

import itertools
import pickle
import random
import re

import pytest

from kstar_stream._model.messages import Message
from kstar_stream._model.pattern import BACKWARD, EITHER, FORWARD, Pattern
from tests.support.patterns import random_pattern

# A capital is an edge followed backwards, and no pattern names "z".
WORDS = ["".join(word) for size in range(4) for word in itertools.product("abczABCZ", repeat=size)]


def matches(pattern, edges):
    state = 0
    for data, way in edges:
        state = pattern.after[state][pattern.letter(data, way)]
        if state < 0:
            return False
    return pattern.accepting[state]


def edges_of(word):
    return [(letter.lower(), BACKWARD if letter.isupper() else FORWARD) for letter in word]


def random_match(pattern, rng):
    """Most long words match nothing, so this follows the automaton as far as it goes."""
    state, word = 0, ""
    while state >= 0 and len(word) < 8:
        moves = {
            each: pattern.after[state][pattern.letter(*edges_of(each)[0])] for each in "abczABCZ"
        }
        word += rng.choice(
            [each for each in moves if moves[each] >= 0 or rng.random() < 0.05] or "a"
        )
        state = moves[word[-1]]
        yield word


def test_it_agrees_with_regular_expressions():
    rng, matched = random.Random(1), 0
    for _ in range(300):
        text, expression = random_pattern(rng, inverses=True)
        pattern = Pattern(text)
        for word in [*WORDS, *(word for _ in range(5) for word in random_match(pattern, rng))]:
            expected = bool(re.fullmatch(expression, word))
            assert matches(pattern, edges_of(word)) == expected, (text, word)
            matched += expected
    assert matched > 3000


def test_an_edge_that_reads_either_way_matches_if_some_reading_does():
    rng = random.Random(3)
    for _ in range(200):
        text, expression = random_pattern(rng, inverses=True)
        pattern = Pattern(text)
        expected = {word.lower() for word in WORDS if re.fullmatch(expression, word)}
        for word in filter(str.islower, WORDS):
            assert matches(pattern, [(each, EITHER) for each in word]) == (word in expected)


def test_it_knows_which_ways_leave_and_enter_a_state():
    pattern = Pattern("a/^b")
    assert [pattern.ways(state, False) for state in range(3)] == [(1, 0), (0, 1), (0, 0)]
    assert [pattern.ways(state, True) for state in range(3)] == [(0, 0), (1, 0), (0, 1)]
    pattern = Pattern("a/b|^a/c")
    assert pattern.ways(pattern.after[0][pattern.letter("a", EITHER)], True) == (True, False)


def test_it_is_minimal_with_no_dead_state_and_can_be_run_backward():
    rng = random.Random(2)
    for _ in range(300):
        pattern = Pattern(random_pattern(rng, inverses=True)[0])
        states = range(len(pattern.after))
        # Each set holds the states from which some one word is accepted.
        sets = [frozenset(state for state in states if pattern.accepting[state])]
        for later in sets:
            for letter in range(len(pattern.after[0])):
                earlier = {each for state in later for each in pattern.before[state][letter]}
                assert earlier == {each for each in states if pattern.after[each][letter] in later}
                sets += [frozenset(earlier)] * (earlier not in sets)
        futures = {tuple(state in each for each in sets) for state in states}
        assert len(futures) == len(states)
        assert all(map(any, futures))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("a", "a"),
        (" born-in ", "born-in"),
        ("wdt:P31", "wdt:P31"),
        (":v1.2", ":v1.2"),
        (r"ex:a\/b", "ex:a/b"),
        ("<http://example.org/a?b#c>", "http://example.org/a?b#c"),
        ('"born in"', "born in"),
        (r"'it\'s (a|b)'", "it's (a|b)"),
        ("`ACTED IN`", "ACTED IN"),
        ('"."', "."),
        ('""', ""),
        ("जन्मस्थान", "जन्मस्थान"),
    ],
)
def test_ways_to_write_a_type(text, name):
    pattern = Pattern(text)
    assert pattern.types == (name,)
    assert matches(pattern, [(name, FORWARD)])
    assert matches(pattern, [({"type": name}, FORWARD)])
    assert not matches(pattern, [(name + "x", FORWARD)])


def test_two_spellings_of_a_type_are_one():
    pattern = Pattern("ex:a/!<http://x/a>", lambda name: name.replace("http://x/", "ex:"))
    assert pattern.types == ("ex:a",)
    assert not matches(pattern, [("ex:a", FORWARD)] * 2)


@pytest.mark.parametrize("data", [None, 7, {}, {"type": None}, ("a",), {"type": ["a"]}])
def test_an_edge_with_no_type_matches_only_a_dot_or_a_negation(data):
    found = [matches(Pattern(text), [(data, FORWARD)]) for text in ("a|None|7", ".", "!a", "!()")]
    assert found == [False, True, True, True]


def test_a_number_can_be_a_type():
    assert matches(Pattern("7"), [({"type": 7}, FORWARD)])


def test_it_knows_whether_it_follows_edges_backward():
    texts = ["a/.", "^(^a)", "^a", "!^a", "a/^(b|c)"]
    assert [Pattern(text).follows_backward for text in texts] == [False, False, True, True, True]


def test_it_survives_pickling():
    pattern = pickle.loads(pickle.dumps(Pattern("a+/^b", lambda name: name)))
    assert matches(pattern, edges_of("aaB"))


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        ("", "", "needs a type"),
        ("a/", "", "at its end"),
        ("a|", "|b", "at character 3"),
        ("(a/b", "", "')'"),
        ("a", ")", "'/' or '|'"),
        ("born ", "in", "in quotes"),
        ("a*", "*", "'/' or '|'"),
        ("a", ".*", "'/' or '|'"),
        ("a", ",b", "'/' or '|'"),
        ("^", "^a", "needs a type"),
        ("!(a", "/b)", "'|' or ')'"),
        ("!", ".", "to leave out"),
        ("a/", '"b', "never closes"),
        ("a/", "<b", "never closes"),
        ("a", "{x}", "such as {2}"),
        ("a", "{3,2}", "least count"),
        ("http:/", "/example.org/a", "between < and >"),
        ("a", "{257}", "more than 256 steps"),
        ("((a{0}){200})", "{999999999}", "more than 256 steps"),
    ],
)
def test_a_mistake_is_pointed_at(before, after, words):
    with pytest.raises(ValueError, match=re.escape(words)) as caught:
        Pattern(before + after)
    assert str(caught.value).split("\n")[1:3] == [
        f"    {before}{after}",
        f"    {' ' * len(before)}^",
    ]
    assert Message.of(caught.value).options == ("pattern",)


@pytest.mark.parametrize(
    ("text", "words"),
    [("(" * 5000, "50 deep"), ("a/" * 5000, "256 steps"), (".*/a/.{40}", "1,024 states")],
    ids=["deep", "long", "exponential"],
)
def test_a_huge_pattern_is_refused(text, words):
    with pytest.raises(ValueError, match=words) as caught:
        Pattern(text)
    assert len(str(caught.value)) < 300


def test_the_largest_patterns_are_taken():
    assert len(Pattern(".{0,256}").after) == 257
    assert len(Pattern(".*/a/.{9}").after) == 1024
