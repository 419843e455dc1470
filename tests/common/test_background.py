from threading import Event

from common import background


def test_embedded_work_goes_on_after_the_caller_has_returned(settings, monkeypatch, as_if_committed):
    settings.BACKGROUND_THREADS = True
    monkeypatch.setattr(background, "WAIT_SECONDS", 0)
    returned, done = Event(), Event()

    def steps():
        if returned.wait(10):
            done.set()
        yield

    background.in_background(steps)
    returned.set()
    assert done.wait(10)
