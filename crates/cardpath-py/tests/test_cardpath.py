import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import cardpath
from cardpath import Dispenser, InvalidError, Job, Reader

JOB = Job(uid=True).track(2, "1234567890=2512").value(4, 500)


@pytest.fixture
def machine(tmp_path):
    with Dispenser.open("sim:cim1000", journal=tmp_path / "cards.journal") as machine:
        yield machine


@pytest.mark.parametrize("message", range(45))
def test_a_debit_runs_once_whichever_message_is_lost(machine, message):
    machine.issue(JOB)
    machine.set_faults(lose=message)
    assert machine.debit(4, 120).balance == machine.balance(4) == 380


def test_card_operations(machine):
    assert machine.info().model == machine.model == "cim1000"
    machine.dispense("mag")
    machine.write_track(2, "1=2")
    assert machine.read_tracks() == {2: "1=2"}
    machine.move("rf")
    machine.write_block(5, bytes(range(16)))
    assert machine.read_block(5) == bytes(range(16))
    machine.write_value(4, 10)
    assert machine.credit(4, 5, expect_balance=10, expect_uid=machine.uid()).balance == 15
    assert machine.raw("C11").data
    machine.set_bin(0, 1)
    assert machine.clear("capture") == "captured"
    assert machine.status() == cardpath.Status(card="none", stacker="ok", fault=None, bin_full=True)


def test_a_reader():
    with Reader.open("sim:crt310") as reader:
        reader.accept(5)
        assert reader.reset_chip()[0] == 0x3B
        assert reader.transmit(bytes.fromhex("00A4000C")) == b"\x90\x00"
        assert reader.raw("C10").status == "02"
    with Reader.open("sim:crt310") as reader:
        card = reader.read(5)
    assert card.tracks[2] == "1234567890=2512"
    assert "1234" not in repr(card)


def test_only_a_repeatable_apdu_is_resent():
    select = bytes.fromhex("00A4000C")
    with Reader.open("sim:crt310", strict=True) as reader:
        reader.accept(5)
        reader.reset_chip()
        reader.transmit(select)
        # A probe of four messages comes before the APDU.
        reader.set_faults(lose=4)
        with pytest.raises(cardpath.UnknownOutcomeError):
            reader.transmit(select)
        reader.transmit(select)
        reader.set_faults(lose=4)
        assert reader.transmit(select, repeatable=True) == b"\x90\x00"


def test_an_error_lists_the_binned_cards():
    with Dispenser.open("sim:cim1000") as machine:
        machine.set_faults(not_held=1)
        with pytest.raises(cardpath.RefusedError) as caught:
            machine.issue(Job(uid=True, tries=2).value(4, 1))
    first, second = caught.value.binned
    assert first != second == caught.value.uid


def test_an_id_runs_once(machine):
    first, again = machine.issue(JOB, id="guest"), machine.issue(JOB, id="guest")
    assert (first.repeated, again.repeated, again.uid) == (False, True, first.uid)
    assert [machine.debit(4, 100, id="sale").repeated for _ in range(2)] == [False, True]
    assert machine.balance(4) == 400


def test_callbacks_personalize_and_commit_on_the_callers_thread(machine):
    seen = []
    issued = machine.issue(
        JOB,
        personalize=lambda uid: Job().lock(1, uid + b"ab", uid + b"cd"),
        commit=lambda uid: seen.append((uid, threading.current_thread())),
    )
    assert seen == [(issued.uid, threading.current_thread())]
    assert machine.balance(4, key="a:" + (issued.uid + b"ab").hex()) == 500
    with pytest.raises(cardpath.RefusedError) as refused:
        machine.balance(4)
    assert refused.value.trouble == "wrong-key"


def test_an_exception_in_a_callback_bins_the_card(machine):
    with pytest.raises(cardpath.RefusedError) as refused:
        machine.issue(JOB, commit=lambda _: machine.eject())
    assert refused.value.card == "captured"
    assert "a callback cannot use" in str(refused.value.__cause__)


def test_ctrl_c_bins_the_card():
    timer = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)

    def personalize(_):
        timer.start()
        return Job().value(5, 1).value(8, 1).value(12, 1).track(1, "A").track(3, "1")

    with Dispenser.open("sim:cim1000:realtime") as machine:
        with pytest.raises(KeyboardInterrupt) as stopped:
            machine.issue(Job(), personalize=personalize)
        assert (stopped.value.outcome, stopped.value.card) == ("not-run", "captured")
        assert machine.status().card == "none"
    signal.signal(signal.SIGINT, before)


def test_events_arrive_during_an_operation_and_a_canceller_ends_the_wait():
    canceller = cardpath.Canceller()
    with Dispenser.open("sim:cim1000:realtime") as machine, ThreadPoolExecutor() as pool:
        machine.watch()
        issue = pool.submit(machine.until(canceller).issue, Job(wait=60))
        while machine.next_event(20).change != "presented":
            pass
        assert not issue.done()
        canceller.cancel()
        assert issue.result().card == "presented"
        with pytest.raises(cardpath.NotRunError) as stopped:
            machine.until(canceller).next_event()
        assert stopped.value.cancelled


def test_a_line_that_dies_leaves_the_outcome_unknown(machine):
    machine.status()
    machine.set_faults(drop=1)
    with pytest.raises(cardpath.UnknownOutcomeError):
        machine.raw("C31", b"\x00\x03")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda machine: machine.issue(Job().track(2, "letters")), "track2"),
        (lambda machine: machine.issue(Job(tries=0)), "tries"),
        (lambda machine: machine.issue(Job().apdu(b"\0", 0x9000)), "(?i)apdu"),
        (lambda machine: machine.debit(4, -1), "amount"),
        (lambda machine: machine.balance(256), "block"),
        (lambda machine: machine.move("up"), "expected one of mag"),
        (lambda machine: machine.set_faults(drop=2), "from 0 to 1"),
        (lambda machine: machine.close() or machine.status(), "closed"),
        (lambda _: Dispenser.open("sim:crt310"), "is a reader"),
        (lambda _: Reader.open("sim:cim1000"), "no dispenser"),
        (lambda _: Dispenser.open("sim:cim1000").issue(JOB, id="1"), "no journal"),
        (lambda _: cardpath.encode("kyt", "C"), "code"),
        (lambda _: cardpath.Decoder("x"), "protocols"),
    ],
)
def test_bad_input_names_its_cause(machine, call, cause):
    with pytest.raises(InvalidError, match=cause):
        call(machine)


@pytest.mark.parametrize("protocol", ["kyt", "crt310"])
def test_frames_decode_in_any_chunks(protocol):
    frame, decoder = cardpath.encode(protocol, "C10", b"ab"), cardpath.Decoder(protocol)
    items = [item for byte in b"\x06" + frame + frame[:-1] for item in decoder.feed(bytes([byte]))]
    assert items == [
        cardpath.Item(kind="ack", code=None, data=b"\x06"),
        cardpath.Item(kind="frame", code="C10", data=b"ab"),
    ]
    assert [item.kind for item in decoder.finish()] == ["bad-frame"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_its_parents_worker(machine):
    machine.status()
    child = os.fork()
    if child == 0:
        try:
            signal.alarm(60)
            os._exit(Dispenser.open("sim:cim1000").status().card != "none")
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


def test_a_callback_may_use_another_device(machine):
    seen = []
    with Dispenser.open("sim:cim1000") as other:
        machine.issue(JOB, commit=lambda _: seen.append(other.status().card))
    assert seen == ["none"]
