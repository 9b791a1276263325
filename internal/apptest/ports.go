package apptest

import (
	"cmp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
)

// portOf returns "0" for an address that is not known yet.
func portOf(address string) string { return cmp.Or(address[strings.LastIndex(address, ":")+1:], "0") }

// keepPorts saves a stopped appliance's ports for its next start, as a best effort. Linux does not
// hand a bound port to whoever asks for any, yet lets a server that names it listen there.
func (a *App) keepPorts() {
	if runtime.GOOS != "linux" {
		return
	}
	for _, address := range []string{a.URL, a.GRPCAddr, a.HTTPAddr} {
		port, _ := strconv.Atoi(portOf(address)) // 0 keeps some other port, which does no harm
		syscall.ForkLock.RLock()
		socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
		if err == nil {
			syscall.CloseOnExec(socket)
		}
		syscall.ForkLock.RUnlock()
		if err != nil {
			return
		}
		a.t.Cleanup(func() { _ = syscall.Close(socket) })
		_ = syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1)
		_ = syscall.Bind(socket, &syscall.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}})
	}
}
