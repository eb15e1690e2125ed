"""What is in deploy/: run where it can be, and otherwise held to its schema."""

import importlib.metadata
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from tests.engine.execution.processes import needs_namespaces, until
from tests.engine.execution.stores import bits, files
from tests.support import ROOT

DEPLOY = ROOT / "deploy"
CLUSTER = DEPLOY / "tls" / "cluster.sh"
ENV = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])}


def new_host(processes):
    """A network namespace, which ends with the test. Gives its holder's id and the prefix that runs a command in it."""
    holder = processes.start("unshare", "--net", "sh", "-c", "ip link set lo up && echo up && exec sleep 900")
    until(lambda: "up" in holder.output(), holder)
    return holder.pid, ["nsenter", "--net", "--target", str(holder.pid)]


def configure(host, *commands):
    subprocess.run([*host, "ip", "-batch", "-"], input="\n".join(commands) + "\n", text=True, check=True)


@needs_namespaces
def test_a_tls_cluster_of_three_hosts_runs_a_study_and_turns_strangers_away(trial, processes, tmp_path):
    keys, forged, address = tmp_path / "keys", tmp_path / "other keys", "tls://192.0.2.1:8786"
    for folder in (keys, forged):
        processes.start(CLUSTER, "certificates", folder).finish()
    shutil.copy(keys / "ca.pem", forged)
    _, hub = new_host(processes)
    configure(hub, "link add name net type bridge", "address add 192.0.2.1/24 dev net", "link set dev net up")
    scheduler = processes.start(*hub, CLUSTER, "scheduler", keys, "192.0.2.1", "--no-dashboard", env=ENV)
    for number in (2, 3):
        pid, host = new_host(processes)
        link = f"to{number}"
        configure(hub, f"link add {link} type veth peer name eth0 netns {pid}", f"link set {link} master net up")
        configure(host, f"address add 192.0.2.{number}/24 dev eth0", "link set eth0 up")
        processes.start(*host, CLUSTER, "worker", keys, address, "--nworkers", 1, "--no-nanny", env=ENV)
    until(lambda: all(f"Register worker addr: tls://192.0.2.{n}" in scheduler.output() for n in (2, 3)), scheduler)
    trial.gate.unlink()

    out, trial.out = trial.out, tmp_path / "a stranger's"
    trusting = {"DASK_DISTRIBUTED__COMM__TLS__CA_FILE": str(keys / "ca.pem")}
    strangers = [
        trial.start("--scheduler", address, prefix=hub, env=trusting),
        trial.start("--scheduler", address, prefix=[*hub, CLUSTER, "client", forged]),
        trial.start("--scheduler", address.replace("tls", "tcp"), prefix=hub),
    ]
    trial.out = out
    trial.start("--scheduler", address, prefix=[*hub, CLUSTER, "client", keys]).finish()
    trial.assert_as_if_undisturbed()
    for stranger in strangers:
        output = stranger.finish(2)
        assert "cannot connect to a Dask scheduler" in output and "Traceback" not in output
    assert scheduler.output().count("Receive client connection") == 1 and not (tmp_path / "a stranger's").exists()


@needs_namespaces
@pytest.mark.skipif(not shutil.which("slurmctld", path=ENV["PATH"]), reason="SLURM is not installed")
def test_a_study_runs_on_slurm(trial, processes, undisturbed):
    pytest.importorskip("dask_jobqueue")
    apart = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child"]
    slurm = [*apart, "bash", Path(__file__).with_name("one_node_slurm.sh"), processes.folder]
    arguments = [trial.file, "--out", trial.out, "--interface", "lo", "--max-time", 200]
    processes.python(DEPLOY / "slurm" / "run.py", *arguments, prefix=slurm, env=ENV).finish()
    assert bits(trial.out) == bits(undisturbed) and files(trial.out / "tables") == files(undisturbed / "tables")


def packaged(package, name):
    try:
        return next(file for file in importlib.metadata.files(package) if file.match(name)).read_text()
    except importlib.metadata.PackageNotFoundError:
        pytest.skip(f"{package} is not installed")


def closed(schema):
    """Kubernetes drops a key that its schema lacks; here that is an error."""
    if not isinstance(schema, dict):
        return schema
    inner = {key: closed(value) for key, value in schema.items()}
    listed = schema.get("type") == "object" and "properties" in schema
    return inner | ({"additionalProperties": False} if listed else {})


def test_the_daskjob_fits_the_operators_schema_and_overrides_its_address():
    definition = yaml.load(
        packaged("dask-kubernetes", "crds/daskjob.yaml"), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    )
    schema = closed(definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"])
    job = yaml.safe_load((DEPLOY / "kubernetes" / "daskjob.yaml").read_text())
    pytest.importorskip("jsonschema").Draft7Validator(schema).validate(job["spec"])
    address = {"name": "DASK_SCHEDULER_ADDRESS", "value": f"tls://{job['metadata']['name']}-scheduler:8786"}
    for pod in (job["spec"]["job"], job["spec"]["cluster"]["spec"]["worker"]):
        assert address in pod["spec"]["containers"][0]["env"]


def test_the_daskjob_serves_every_port_that_the_operator_asks_for():
    sources = (packaged("dask-kubernetes", f"operator/{name}.py") for name in ("networking", "controller/controller"))
    wanted = set(re.findall(r'port_name="([\w-]+)"', "".join(sources)))
    job = yaml.safe_load((DEPLOY / "kubernetes" / "daskjob.yaml").read_text())
    scheduler = job["spec"]["cluster"]["spec"]["scheduler"]
    (container,) = scheduler["spec"]["containers"]
    served = {port["name"]: port["targetPort"] for port in scheduler["service"]["ports"]}
    opened = {port["name"]: port["containerPort"] for port in container["ports"]}
    assert set(served) == wanted
    assert f"--port {opened[served['tcp-comm']]} " in CLUSTER.read_text()
    assert container["args"][-2:] == ["--dashboard-address", f"0.0.0.0:{opened[served['http-dashboard']]}"]
    # That port asks for no certificate, so it must not serve Dask's API or its pages.
    settings = {variable["name"]: variable["value"] for variable in container["env"]}
    assert json.loads(settings["DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES"]) == ["distributed.http.health"]


def test_the_compose_file_fits_its_schema_and_publishes_no_port():
    schema = yaml.safe_load(packaged("check-jsonschema", "compose-spec.json"))
    compose = yaml.safe_load((DEPLOY / "docker" / "compose.yaml").read_text())
    pytest.importorskip("jsonschema").validate(compose, schema)
    assert not any("ports" in service for service in compose["services"].values())
    assert [name for name, service in compose["services"].items() if "build" in service] == ["scheduler"]


def test_the_dockerfile_parses_and_copies_files_that_exist():
    dockerfile = pytest.importorskip("dockerfile")
    steps = dockerfile.parse_file(str(DEPLOY / "docker" / "Dockerfile"))
    assert {step.cmd.lower() for step in steps} <= set(dockerfile.all_cmds())
    copied = [name for step in steps if step.cmd.lower() == "copy" and not step.flags for name in step.value[:-1]]
    assert copied and all((ROOT / name).exists() for name in copied)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert set(project["tool"]["setuptools"]["package-dir"].values()) <= set(copied)
    assert any("fema-p58,fema-p695" in step.original for step in steps if step.cmd.lower() == "arg")


def test_the_image_is_built_with_the_clients_versions_and_extras(monkeypatch):
    script = runpy.run_path(str(DEPLOY / "docker" / "build.py"))
    release = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]

    def command(**versions):
        packages = [SimpleNamespace(metadata={"Name": name}, version=version) for name, version in versions.items()]
        monkeypatch.setattr(importlib.metadata, "distributions", lambda: packages)
        return script["build_command"]("buildah", "mine", "debian", ["--isolation", "chroot"])

    words = command(quakesweep=release, NumPy="2.1.0", simcenter_dlml="3.1")
    assert {"BASE=debian", "EXTRAS=fema-p58", "VERSIONS=numpy==2.1.0 simcenter-dlml==3.1", "chroot"} <= set(words)
    with pytest.raises(SystemExit, match=r"has quakesweep 0\.0\.1"):
        command(quakesweep="0.0.1")


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a clone")
def test_a_clone_on_windows_keeps_the_line_ends_of_scripts(tmp_path):
    checkout = ["git", "-c", "core.autocrlf=true", "checkout-index", f"--prefix={tmp_path}/", "deploy/tls/cluster.sh"]
    subprocess.run(checkout, cwd=ROOT, check=True)
    assert b"\r" not in (tmp_path / "deploy" / "tls" / "cluster.sh").read_bytes()


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_units(tmp_path):
    for unit in (DEPLOY / "systemd").iterdir():  # it looks for the program, too
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/quakesweep/bin/quakesweep", sys.executable))
    checked = subprocess.run(["systemd-analyze", "verify", *tmp_path.iterdir()], capture_output=True, text=True)
    assert checked.returncode == 0 and "quakesweep" not in checked.stderr, checked.stderr
