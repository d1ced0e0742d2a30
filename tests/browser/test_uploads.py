"""Uploads that reach the server together, or more than once, as when a user does not wait."""

import re

import pytest
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.forward_msg_queue import ForwardMsgQueue

import ddrj_core as ddrj
from pages.serving.patches import patch_streamlit
from tests.browser.driving import open_saved, press, sees, settle, take_the_study_s_share
from tests.helpers import exact_files, wait_until


@pytest.fixture
def upload_in_haste(page):
    """Fill several slots, of which the server hears in one message that is then repeated."""
    held, connections = [], []

    def connect(browser_side):
        connections.append(server_side := browser_side.connect_to_server())

        def forward(content):
            widgets = BackMsg.FromString(content).rerun_script.widget_states.widgets
            files = sum(len(w.file_uploader_state_value.uploaded_file_info) for w in widgets)
            held.append((files, content)) if files else server_side.send(content)

        browser_side.on_message(forward)

    def upload(paths):
        for slot, path in paths.items():
            page.locator(f".st-key-slot-{slot} input[type=file]").set_input_files(path)
        wait_until(lambda: page.wait_for_timeout(50) or (held and held[-1][0] == len(paths)))
        for pause in (0, 5, 20, 100):
            page.wait_for_timeout(pause)
            connections[-1].send(held[-1][1])
        settle(page)
        for slot, path in paths.items():
            expect(page.locator(f".st-key-slot-{slot}")).to_contain_text(f"✓ {path.name}")

    page.route_web_socket(re.compile("_stcore/stream"), connect)
    return upload


def test_a_study_keeps_all_its_files_and_none_of_the_example_s(page, url, upload_in_haste):
    page.goto(f"{url}/data")
    press(page, "Load the simulated example")
    sees(page, "Ready: ")
    settle(page)
    upload_in_haste(exact_files("joint"))
    sees(page, "70 subjects (36 cases), 4 ROIs and 2 SNPs")
    expect(page.get_by_text("✓ ")).to_have_count(3)


def test_new_subjects_keep_all_their_files(page, url, upload_in_haste, joint_result, tmp_path):
    ddrj.save_run(joint_result, tmp_path / "run")
    open_saved(page, url, tmp_path / "run")
    press(page, "A person's risk")
    take_the_study_s_share(page)
    page.get_by_text("Upload many").click()
    settle(page)
    upload_in_haste({f"new-{role}": path for role, path in exact_files("joint", "new_").items()})


def test_a_run_that_starts_leaves_the_address_for_an_upload_to_be_sent():
    patch_streamlit()
    queue = ForwardMsgQueue()
    queue.enqueue(ForwardMsg(delta={"new_element": {"text": {"body": "outdated"}}}))
    queue.enqueue(ForwardMsg(file_urls_response={"response_id": "1"}))
    queue.clear(retain_lifecycle_msgs=True)  # as a session does
    assert [message.WhichOneof("type") for message in queue.flush()] == ["file_urls_response"]
