"""A real MQTT broker and a real Modbus server on loopback, and independent clients for both."""

import asyncio
import getpass
import subprocess
import threading

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.environment import free_port, require_program, wait_until
from tests.support.kafka import make_certificates

USER, PASSWORD = "railwatch", "s3cret-of-the-test"


class Mosquitto:
    """It takes only TLS and a login, and keeps its sessions across a restart."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self._program = require_program("mosquitto", "/usr/sbin/mosquitto")
        make_certificates(folder)
        self.ca = folder / "ca.pem"
        self.url = f"mqtts://{USER}@127.0.0.1:{self.port}"
        users = [require_program("mosquitto_passwd"), "-b", "-c", folder / "users", USER, PASSWORD]
        subprocess.run(users, check=True, capture_output=True)
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\n"
            f"max_queued_messages 100000\nlistener {self.port} 127.0.0.1\n"
            f"password_file {folder}/users\ncertfile {folder}/broker.pem\n"
            f"keyfile {folder}/broker.key\n"
        )

    def __enter__(self):
        with (log := self.folder / "mosquitto.log").open("w") as file:
            command = [self._program, "-c", self.folder / "mosquitto.conf"]
            self._process = subprocess.Popen(command, stdout=file, stderr=file)
        wait_until(lambda: " running" in log.read_text(), f"Mosquitto ({log})")
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()

    def publish(self, topic, *messages, retain=False):
        command = [require_program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(self.port)]
        command += ["--cafile", self.ca, "-u", USER, "-P", PASSWORD, "-q", "1", "-t", topic, "-l"]
        subprocess.run(command + ["-r"] * retain, input="\n".join(messages), text=True, check=True)


class ModbusServer:
    """Unit 1, with 200 holding registers and 200 coils."""

    def __init__(self):
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"

    def __enter__(self):
        def table(values, datatype):
            return [SimData(0, values=values, datatype=datatype)]

        bits, words = [False] * 208, [0] * 200
        tables = [table(bits, DataType.BITS), table(bits, DataType.BITS)]
        tables += [table(words, DataType.REGISTERS), table([1234] * 200, DataType.REGISTERS)]
        listening = threading.Event()

        async def serve():
            self._loop = asyncio.get_running_loop()
            device = SimDevice(1, simdata=tuple(tables))
            self._server = ModbusTcpServer(device, address=("127.0.0.1", self.port))
            await self._server.serve_forever(background=True)
            listening.set()
            await self._server.serving

        self._thread = threading.Thread(target=asyncio.run, args=[serve()], daemon=True)
        self._thread.start()
        wait_until(listening.is_set, "the Modbus server")
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._server.shutdown(), self._loop)
        self._thread.join()

    def write(self, address, *values, table="4", big_endian=False):
        """Write with mbpoll, whose tables are 0 for coils, and 4, 4:int or 4:float."""
        command = [
            require_program("mbpoll"),
            "-0",
            "-1",
            "-o",
            "10",
            "-p",
            str(self.port),
            "-t",
            table,
        ]
        command += ["-B"] * big_endian + ["-r", str(address), "127.0.0.1", "--", *map(str, values)]
        subprocess.run(command, check=True, capture_output=True)
