"""Django Ninja and Django REST framework on loopback, with their standard pages of 20 edges."""

import json
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.processes import Server, free_port

urlpatterns = []


@contextmanager
def running_django(edges):
    import pytest

    if find_spec("ninja") is None or find_spec("rest_framework") is None:
        pytest.skip("needs Django: pip install django-ninja djangorestframework")
    port = free_port()
    command = [sys.executable, "-m", __name__, port, json.dumps(edges)]
    with (
        TemporaryDirectory() as folder,
        Server(command, port, Path(folder, "log"), cwd=Path(__file__).parents[2]) as server,
    ):
        server.url = f"http://127.0.0.1:{port}"
        yield server


def _serve(port, edges):
    from django.conf import settings
    from django.core.servers.basehttp import WSGIServer, run
    from django.core.wsgi import get_wsgi_application

    settings.configure(
        ROOT_URLCONF=__name__,
        ALLOWED_HOSTS=["127.0.0.1"],
        SECRET_KEY="throw-away",
        NINJA_PAGINATION_PER_PAGE=20,
        REST_FRAMEWORK={
            "PAGE_SIZE": 20,
            "UNAUTHENTICATED_USER": None,
            "DEFAULT_AUTHENTICATION_CLASSES": [],
        },
    )
    application = get_wsgi_application()
    _add_views(edges)
    WSGIServer.request_queue_size = 100
    run("127.0.0.1", port, application, threading=True)


def _add_views(edges):
    import ninja.pagination
    from django.urls import path
    from rest_framework import generics, pagination

    def links(vertex):
        return [{"target": v, "weight": weight} for u, v, weight in edges if u == vertex]

    class Links(generics.GenericAPIView):
        def get(self, request, vertex):
            return self.get_paginated_response(self.paginate_queryset(links(vertex)))

    api = ninja.NinjaAPI()
    for style, kind in {
        "offset": "LimitOffsetPagination",
        "numbered": "PageNumberPagination",
    }.items():

        @api.get(f"/{style}/{{vertex}}", response=list[dict], operation_id=style)
        @ninja.pagination.paginate(getattr(ninja.pagination, kind))
        def view(request, vertex: int):
            return links(vertex)

        rest_view = Links.as_view(pagination_class=getattr(pagination, kind))
        urlpatterns.append(path(f"rest/{style}/<int:vertex>.json", rest_view))
    urlpatterns.append(path("ninja/", api.urls))


if __name__ == "__main__":
    _serve(int(sys.argv[1]), json.loads(sys.argv[2]))
