package device

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// group is the processes of one run of a service or hook.
//
// Its leader is a keeper, which kills the group when its input closes, as it does however
// the server ends. A process that leaves the group is found by a mark, which is both in its
// environment and the name of a file that it inherits, since daemons overwrite the one or
// close the other.
type group struct {
	keeper   *exec.Cmd
	lifeline io.Closer
	mark     string
	runAs    *syscall.Credential
	children []*os.Process
}

const (
	markVariable   = "SNAP_PROCESS_GROUP="
	markDescriptor = 99
)

func (d *Device) markPrefix() string { return d.path(runDir, "group-") }

func (d *Device) newGroup() (*group, error) {
	keeper := exec.Command("/bin/sh", "-c", `trap "" HUP INT QUIT TERM USR1 USR2; echo; read -r _; kill -9 0`)
	keeper.Env, keeper.Dir, keeper.SysProcAttr = []string{"LANG=C"}, "/", &syscall.SysProcAttr{Setpgid: true}
	lifeline, err := keeper.StdinPipe()
	if err != nil {
		return nil, err
	}
	ready, err := keeper.StdoutPipe()
	if err == nil {
		err = keeper.Start()
	}
	if err == nil {
		_, err = ready.Read(make([]byte, 1)) // it now ignores the group's signals
	}
	return &group{keeper: keeper, lifeline: lifeline, mark: d.markPrefix() + rand.Text(), runAs: d.runAs}, err
}

// program is a command that is ready to run.
type program struct {
	argv, env      []string
	dir            string
	stdin          io.Reader
	stdout, stderr *os.File
}

// start runs a program in the group. The channel gets its outcome.
func (g *group) start(p program) (pid int, exited <-chan error, err error) {
	marked, err := os.OpenFile(g.mark, os.O_RDONLY|os.O_CREATE, 0o400)
	if err != nil {
		return 0, nil, err
	}
	defer marked.Close()
	if err := os.Remove(g.mark); err != nil {
		return 0, nil, err
	}
	for attempt := 0; ; attempt++ {
		command := exec.Command(p.argv[0], p.argv[1:]...)
		command.Env, command.Dir = append(slices.Clone(p.env), markVariable+g.mark), p.dir
		command.ExtraFiles = append(make([]*os.File, markDescriptor-3), marked)
		command.Stdin, command.Stdout, command.Stderr, command.WaitDelay = p.stdin, p.stdout, p.stderr, pipeGrace
		command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: g.keeper.Process.Pid, Credential: g.runAs}
		// A file that was just unpacked is busy while another fork holds its descriptor.
		if err := command.Start(); errors.Is(err, syscall.ETXTBSY) && attempt < 50 {
			time.Sleep(pollInterval)
			continue
		} else if err != nil {
			return 0, nil, err
		}
		g.children = append(g.children, command.Process)
		outcome := make(chan error, 1)
		go func() { outcome <- command.Wait() }()
		return command.Process.Pid, outcome, nil
	}
}

const (
	pollInterval = 20 * time.Millisecond
	// pipeGrace is how long a program's children may keep its pipes open after it.
	pipeGrace = time.Second
)

func (g *group) members() []int {
	pids := processes(g.keeper.Process.Pid, g.mark)
	for _, child := range g.children {
		if child.Signal(syscall.Signal(0)) == nil && !slices.Contains(pids, child.Pid) {
			pids = append(pids, child.Pid)
		}
	}
	return pids
}

// signal signals the group as one, so that a process being forked is not missed, and
// then those that have left it.
func (g *group) signal(signal syscall.Signal) {
	leader := g.keeper.Process.Pid
	signalAll([]int{-leader}, signal)
	signalAll(slices.DeleteFunc(g.members(), func(pid int) bool {
		within, _ := syscall.Getpgid(pid)
		return within == leader
	}), signal)
}

// end kills what is left of the group.
func (g *group) end() {
	killAll(g.members)
	_, _ = g.lifeline.Close(), g.keeper.Wait() // it ends by its own signal
}

func signalAll(pids []int, signal syscall.Signal) {
	for _, pid := range pids {
		_ = syscall.Kill(pid, signal) // it may have ended
	}
}

// killAll gives up on processes that even SIGKILL does not end in five seconds.
func killAll(find func() []int) {
	for deadline := time.Now().Add(5 * time.Second); time.Now().Before(deadline); time.Sleep(pollInterval / 4) {
		pids := find()
		if len(pids) == 0 { // a scan misses a child whose parent forks and ends during it
			pids = find()
		}
		if len(pids) == 0 {
			return
		}
		signalAll(pids, syscall.SIGKILL)
	}
}

// processes lists the live ones that follow a group's leader, if it is not 0, or that
// have a mark with a prefix.
func processes(leader int, mark string) (pids []int) {
	entries, _ := os.ReadDir("/proc") // what cannot be read cannot be found
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil || pid == leader || pid == os.Getpid() {
			continue
		}
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))          // state, parent, group
		if len(fields) < 21 || fields[0] == "Z" || fields[20] == "0" && fields[2] == "0" { // ended, or the kernel's own
			continue
		}
		if leader != 0 && fields[2] == strconv.Itoa(leader) || isMarked(entry.Name(), mark) {
			pids = append(pids, pid)
		}
	}
	return pids
}

// isMarked asks again if the environment is empty, as it is in the midst of an exec.
func isMarked(pid, mark string) bool {
	if file, _ := os.Readlink("/proc/" + pid + "/fd/" + strconv.Itoa(markDescriptor)); strings.HasPrefix(file, mark) {
		return true
	}
	for range 5 {
		if environment, err := os.ReadFile("/proc/" + pid + "/environ"); err != nil || len(environment) > 0 {
			return bytes.Contains(append([]byte{0}, environment...), []byte("\x00"+markVariable+mark))
		}
		time.Sleep(time.Millisecond)
	}
	return false
}
