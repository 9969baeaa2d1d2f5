import pytest

from entrowatch.config.settings import ConfigError, load_config, load_rules


@pytest.fixture
def file(tmp_path):
    def write(text, name="entrowatch.yaml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_flags_outrank_variables_which_outrank_the_file(file, monkeypatch):
    monkeypatch.setenv("ENTROWATCH_PORT", "2")
    monkeypatch.setenv("ENTROWATCH_WORKERS", "2")
    monkeypatch.setenv("ENTROWATCH_DEFAULTS__WINDOW", "70")
    path = file("port: 1\nworkers: 1\nmax_future: 1h\ndefaults: {window: 50, history: 200}")
    config = load_config(path, port=3, host=None)
    assert (config.port, config.workers, config.max_future) == (3, 2, 3600)
    assert (config.defaults.window, config.defaults.history) == (70, 200)


def test_later_rules_refine_earlier_ones(file):
    text = """
        [defaults]
        history = 500
        [[rules]]
        match = '{team="web"}'
        window = 50
        direction = "up"
        [[rules]]
        match = 'http.latency'
        window = 200
    """
    rules = load_rules(file(text, "entrowatch.toml"))
    both = rules.policy('http.latency{team="web"}')
    assert (both.detector.window, both.detector.direction, both.history) == (200, "up", 500)
    assert rules.policy("cpu").detector.window == 100
    assert rules.with_detector(window=10).policy("http.latency").detector.window == 10


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("prot: 1", ["'prot'", "'port'"]),
        ("rules:\n- {match: a, min_chnage: 1}", ["rules[0]", "'min_change'"]),
        ("defaults: {windw: 5}", ["defaults", "'window'"]),
        ("defaults: {window: 5}", ["window", "10"]),
        ("rules:\n- {window: 50}", ["rules[0].match", "required"]),
        ("rules:\n- {match: 'a{'}", ["rules[0].match", "selector"]),
        ("max_future: soon", ["max_future", "duration"]),
        ("- a", ["keys with values"]),
        ("port: 1\nredis_url: [redis://:hunter2@x", ["line 2"]),
    ],
)
def test_a_mistake_is_named_in_one_line(file, text, words):
    with pytest.raises(ConfigError) as caught:
        load_config(file(text))
    message = str(caught.value)
    assert all(word in message for word in words), message
    assert "\n" not in message
    assert "hunter2" not in message


def test_every_detector_setting_can_be_given_by_a_rule(file):
    settings = load_rules(None).default.detector.to_dict()
    text = "".join(f"\n  {key}: {'null' if v is None else v}" for key, v in settings.items())
    assert load_rules(file(f"rules:\n- match: a{text}")).policy("a").detector.to_dict() == settings
