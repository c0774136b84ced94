from treemt.tools.annotation.arcs import revised_record


def record(*lines):
    return "".join(x + "\n" if x[0] == "#" else x.replace(" ", "\t") + "\n" for x in lines) + "\n"


def test_what_was_typed_into_the_file_stays_and_the_arcs_change():
    stored = record(
        "# checked",
        "1 Dogs dog NOUN NNS Number=Plur 2 obj 2:obj Gloss=a",
        "2 bark bark VERB _ _ 0 root 0:root _",
    )
    new = record("# sent_id = 1", "1 Dogs _ NOUN _ _ 2 nsubj _ _", "2 bark _ VERB _ _ 0 root _ _")
    assert revised_record(stored, new) == stored.replace("obj\t2:obj", "nsubj\t_")
    assert revised_record("", new) == revised_record(stored.replace("Dogs", "Cats"), new) == new
