"""A module by pymodbus. Usage: modbus_pymodbus.py tcp|rtu-tcp PORT, or rtu DEVICE"""
import sys

from pymodbus.datastore import ModbusSequentialDataBlock as Block
from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartSerialServer, StartTcpServer
from pymodbus.transaction import ModbusRtuFramer, ModbusSocketFramer

mode, where = sys.argv[1:]
module = ModbusSlaveContext(
    di=Block(0, [1, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0, 0]),
    co=Block(16, [0] * 8),
    ir=Block(0, [12000, 65535]),
    hr=Block(0, [0, 7]),
    zero_mode=True,
)
context = ModbusServerContext(slaves={1: module}, single=False)
if mode == "rtu":
    StartSerialServer(context=context, framer=ModbusRtuFramer, port=where, baudrate=9600)
else:
    framer = ModbusSocketFramer if mode == "tcp" else ModbusRtuFramer
    StartTcpServer(context=context, framer=framer, address=("127.0.0.1", int(where)), allow_reuse_address=True)
