; A model of `src/protocol/spares.rs`, for any number of readers and copies. Each reader has a slot of
; its own. A step makes one shared access at most. It leads from state `s` to state `t`, and concerns
; reader `r`.
;
; A version is only its copy here. Two versions of one copy may compare either way, so the proof
; holds even if the version wraps.

(declare-sort Id 0)
(declare-sort Copy 0)
(declare-datatype Slot ((idle) (needs-help) (names (named Copy))))
(declare-datatype Line
  ((outside) (announcing) (confirming) (requesting) (reloading) (cancelling) (holding)))
; `local-of` is the copy that the reader last loaded.
(declare-datatype Reader ((reader (line-of Line) (local-of Copy) (slot-of Slot))))
(declare-datatype Writer
  ((between-writes)
   (scanning (passed (Array Id Bool)))
   (helping (helped Id) (passed-before (Array Id Bool)))
   (editing (edited Copy))))
(declare-datatype State
  ((state (visible Copy) (writer Writer) (free (Array Copy Bool)) (readers (Array Id Reader)))))

(define-fun at ((s State) (r Id) (line Line)) Bool (= (line-of (select (readers s) r)) line))
(define-fun local ((s State) (r Id)) Copy (local-of (select (readers s) r)))
(define-fun slot ((s State) (r Id)) Slot (slot-of (select (readers s) r)))
(define-fun with-reader ((s State) (r Id) (line Line) (local Copy) (slot Slot)) State
  (state (visible s) (writer s) (free s) (store (readers s) r (reader line local slot))))
(define-fun with-writer ((s State) (w Writer) (free (Array Copy Bool))) State
  (state (visible s) w free (readers s)))
(define-fun is-edited ((s State) (c Copy)) Bool (= (writer s) (editing c)))

(define-fun initial ((s State)) Bool
  (= s (state (visible s) between-writes ((as const (Array Copy Bool)) false)
              ((as const (Array Id Reader)) (reader outside (visible s) idle)))))

; Between writes, `for_each_free_copy` lends out the listed copies without taking them.
(define-fun is-written ((s State) (c Copy)) Bool
  (or (is-edited s c) (and (= (writer s) between-writes) (select (free s) c))))

; The claim: a copy that may be written is neither visible nor held.
(define-fun safe ((s State)) Bool
  (and (not (is-written s (visible s)))
       (forall ((r Id)) (=> (at s r holding) (not (is-written s (local s r)))))))

; A read or a refresh begins. Its first load is relaxed, so it may give any copy.
(define-fun reader.peek ((s State) (t State) (r Id)) Bool
  (exists ((seen Copy))
    (and (or (at s r outside) (at s r holding)) (= t (with-reader s r announcing seen (slot s r))))))

(define-fun reader.announce ((s State) (t State) (r Id)) Bool
  (and (at s r announcing) (= t (with-reader s r confirming (local s r) (names (local s r))))))

(define-fun reader.confirm ((s State) (t State) (r Id)) Bool
  (and (at s r confirming) (= (local s r) (visible s))
       (= t (with-reader s r holding (visible s) (slot s r)))))

(define-fun reader.confirm-differs ((s State) (t State) (r Id)) Bool
  (and (at s r confirming) (= t (with-reader s r requesting (local s r) (slot s r)))))

(define-fun reader.request-help ((s State) (t State) (r Id)) Bool
  (and (at s r requesting) (= t (with-reader s r reloading (local s r) needs-help))))

(define-fun reader.reload ((s State) (t State) (r Id)) Bool
  (and (at s r reloading) (= t (with-reader s r cancelling (visible s) (slot s r)))))

(define-fun reader.cancel-request ((s State) (t State) (r Id)) Bool
  (and (at s r cancelling) (= (slot s r) needs-help)
       (= t (with-reader s r holding (local s r) (names (local s r))))))

(define-fun reader.find-help ((s State) (t State) (r Id)) Bool
  (and (at s r cancelling) (distinct (slot s r) needs-help)
       (= t (with-reader s r holding (named (slot s r)) (slot s r)))))

; This is [free] too, which may follow a forgotten guard.
(define-fun reader.leave ((s State) (t State) (r Id)) Bool
  (and (or (at s r holding) (at s r outside)) (= t (with-reader s r outside (local s r) idle))))

(define-fun reader.forget ((s State) (t State) (r Id)) Bool
  (and (at s r holding) (= t (with-reader s r outside (local s r) (slot s r)))))

; The writer may scan at any time, and take any listed copy. That covers every way to choose one.
(define-fun writer.begin-scan ((s State) (t State) (r Id)) Bool
  (and (= (writer s) between-writes)
       (= t (with-writer s (scanning ((as const (Array Id Bool)) false))
                         (store ((as const (Array Copy Bool)) true) (visible s) false)))))

; The scan is done with `r`, and strikes the copy that `seen` names, if any, off its list.
(define-fun pass ((s State) (r Id) (passed (Array Id Bool)) (seen Slot)) State
  (with-writer s (scanning (store passed r true))
               (ite ((_ is names) seen) (store (free s) (named seen) false) (free s))))

; The slots are scanned in any order.
(define-fun writer.scan ((s State) (t State) (r Id)) Bool
  (and ((_ is scanning) (writer s))
       (= t (ite (= (slot s r) needs-help)
                 (with-writer s (helping r (passed (writer s))) (free s))
                 (pass s r (passed (writer s)) (slot s r))))))

(define-fun is-helping ((s State) (r Id)) Bool
  (and ((_ is helping) (writer s)) (= (helped (writer s)) r)))

(define-fun writer.help ((s State) (t State) (r Id)) Bool
  (and (is-helping s r) (= (slot s r) needs-help)
       (= t (with-reader (pass s r (passed-before (writer s)) idle)
                         r (line-of (select (readers s) r)) (local s r) (names (visible s))))))

(define-fun writer.help-too-late ((s State) (t State) (r Id)) Bool
  (and (is-helping s r) (distinct (slot s r) needs-help)
       (= t (pass s r (passed-before (writer s)) (slot s r)))))

(define-fun writer.end-scan ((s State) (t State) (r Id)) Bool
  (and ((_ is scanning) (writer s)) (forall ((q Id)) (select (passed (writer s)) q))
       (= t (with-writer s between-writes (free s)))))

(define-fun writer.take ((s State) (t State) (r Id)) Bool
  (exists ((c Copy))
    (and (= (writer s) between-writes) (select (free s) c)
         (= t (with-writer s (editing c) (store (free s) c false))))))

(define-fun writer.abandon ((s State) (t State) (r Id)) Bool
  (and ((_ is editing) (writer s)) (= t (with-writer s between-writes (free s)))))

(define-fun writer.publish ((s State) (t State) (r Id)) Bool
  (and ((_ is editing) (writer s))
       (= t (state (edited (writer s)) between-writes (free s) (readers s)))))

; Whether the scan in progress has yet to pass `r`.
(define-fun is-awaited ((s State) (r Id)) Bool
  (or (and ((_ is scanning) (writer s)) (not (select (passed (writer s)) r)))
      (and ((_ is helping) (writer s)) (not (select (passed-before (writer s)) r)))))

; Whether the writer must look at the slot of `r` before it can write `c`.
(define-fun is-guarded ((s State) (r Id) (c Copy)) Bool
  (and (not (is-edited s c)) (or (not (select (free s) c)) (is-awaited s r))))

(define-fun invariant ((s State)) Bool
  (and
    ; The visible copy, the edited one and the listed ones are all different.
    (not (select (free s) (visible s)))
    (=> ((_ is editing) (writer s))
        (and (distinct (edited (writer s)) (visible s)) (not (select (free s) (edited (writer s))))))
    (forall ((r Id))
      (and
        ; A slot names the copy that its reader has announced or holds.
        (=> (or (at s r confirming) (at s r holding)) (= (slot s r) (names (local s r))))
        ; A held copy is guarded.
        (=> (at s r holding) (is-guarded s r (local s r)))
        ; A request stands until it is answered with a guarded copy.
        (=> (and (or (at s r reloading) (at s r cancelling)) (distinct (slot s r) needs-help))
            (and ((_ is names) (slot s r)) (is-guarded s r (named (slot s r)))))
        ; While it stands, the reloaded copy is guarded.
        (=> (and (at s r cancelling) (= (slot s r) needs-help)) (is-guarded s r (local s r)))))))
