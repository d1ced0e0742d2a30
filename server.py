"""What `ddrj app` serves: app.py, behind a check of the Host header and a visitor's cookie."""

import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware

from pages.serving.hosting import VisitorCookie

_HOSTS = st.get_option("server.allowedHosts")


@asynccontextmanager
async def _open_browser(_: st.App) -> AsyncIterator[None]:
    if not st.get_option("server.headless"):
        address = f"http://localhost:{st.get_option('server.port')}"
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    yield


app = st.App(
    "app.py",
    lifespan=_open_browser,
    middleware=[
        Middleware(TrustedHostMiddleware, allowed_hosts=_HOSTS, www_redirect=False),
        Middleware(VisitorCookie),
    ],
)
