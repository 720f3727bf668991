import pytest

NETWORK = 'p g\ne "Washington, DC" "New York" 0.5\ne Genève all 0.5\ne @home 7 0.5\n'


@pytest.mark.parametrize(
    ("given", "terminals"),
    [
        ("7, Genève,", ("7", "Genève")),
        ("Washington, DC", ("Washington, DC",)),
        ('"Washington, DC",New York', ("Washington, DC", "New York")),
        ("Gene\u0300ve", ("Genève",)),
        ('"all"', ("all",)),
        ("@home", ("@home",)),
        ([7, "Washington, DC"], ("7", "Washington, DC")),
        ("all", ("Washington, DC", "New York", "Genève", "all", "@home", "7")),
    ],
)
def test_names_as_typed(read, given, terminals):
    assert read(NETWORK, terminals=given).terminals == terminals


@pytest.mark.parametrize(
    "text",
    [
        "Washington, DC\nNew York\n7\n",
        '\ufeffTerminals\r\n# east\r\n"Washington, DC"\r\n\r\n New York \r\n7',
        '"Washington, DC", New York, 7',
        'Washington, DC\n"New York" 7\n',
    ],
)
def test_names_from_a_file(read, saved, text):
    listed = f"@{saved(text, 'names.txt')}"
    instance = read(NETWORK, terminals=listed, sources=listed)
    assert instance.terminals == instance.sources == ("Washington, DC", "New York", "7")


def test_a_fault_in_the_list_is_placed_there(refusal, saved):
    message = refusal(NETWORK, terminals=f"@{saved('7' + chr(10) + 'New Yrok', 'names.txt')}")
    assert "names.txt, line 2: terminal 'New Yrok' is not a node" in message
    assert "did you mean 'New York'" in message
    assert "lists no terminal" in refusal(NETWORK, terminals=f"@{saved('# none', 'names.txt')}")


def test_an_override_spares_the_files_own_fault(read):
    assert read(NETWORK + "T nowhere\n", terminals="7").terminals == ("7",)
