import utach_board

from utach.boot import run

run(utach_board)
